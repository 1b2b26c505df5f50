// Package upgrade holds the tests of a database that changes under a program, and of a program that
// changes over a database: migrations, and the declarations that are recorded.
package upgrade
