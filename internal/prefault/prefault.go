// Package prefault maps the start of the heap in one step, as the program starts.
//
// Starting up and reading a definition touch thousands of new pages. In a
// virtual machine, as in most CI, faulting them in one by one takes as long as
// the work itself.
//
// Import it for its effect. It imports only runtime and syscall, which is what
// makes Go initialize it ahead of the libraries.
package prefault
