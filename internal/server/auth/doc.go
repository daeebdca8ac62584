// Package auth identifies the callers of the HTTP API, and signs the tokens and links that the server hands out.
//
// No error holds a key, or any line of the file that lists the keys.
package auth
