// Package tenants tests a softswitch with hundreds of customers, who share its keys and its stores.
package tenants
