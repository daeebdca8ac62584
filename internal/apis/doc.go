// Package apis declares every label, annotation and stored record, and what the server and a pod say to each other.
//
// All of it outlives a release, in a cluster or in a running pod. A record may gain a field, but a name and the meaning
// of a field never change. The package imports only the standard library, so that sandbox-init stays small.
package apis
