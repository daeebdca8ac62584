// Package envd holds the protocol in which E2B's clients run commands and handle files in a sandbox. Each folder below
// it has one service: its .proto file, and the code that is generated from that file.
package envd

//go:generate go run ../../../hack/protogen . .
