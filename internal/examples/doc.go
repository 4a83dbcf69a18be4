// Package examples has methods that are written as a user would write them. It imports only public
// packages, so scripts/outside.sh can build and test it in another module.
package examples
