// Package appeals tests sipscreen's journal, subscribers and appeals with a browser, PostgreSQL and
// an OpenAPI validator.
package appeals
