// Package writers tests the readers on files from the programs that users write them with. It
// stands apart so that it can link every format, which the tests of package dataset must not.
package writers
