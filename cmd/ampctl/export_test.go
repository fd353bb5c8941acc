package main

// Run is all that the tests of released behaviour may know of this package.
var Run = run
