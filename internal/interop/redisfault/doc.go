// Package redisfault tests the challenger's store on Redis servers that answer PING and cannot do
// its work, and on a network that loses their replies.
package redisfault
