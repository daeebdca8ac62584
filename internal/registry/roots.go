package registry

// The programs' image has no file of public certificate authorities, without which no registry could be verified.
import _ "golang.org/x/crypto/x509roots/fallback" // It registers the roots.
