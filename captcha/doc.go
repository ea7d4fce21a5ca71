// Package captcha lets a stranger's request through after a test for being human, as
// draft-tschofenig-sipping-captcha-01 describes.
package captcha
