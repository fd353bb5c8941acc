package ep

import "github.com/cbamp/cbamp/framework"

// Full is expectation propagation with all of A as one factor, where [EP] has one for each
// row. It is defined in package framework, since [framework.Auto] turns to it.
type Full = framework.FullEP
