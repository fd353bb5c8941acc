// Package steps carries a progress callback in a context, for a public function whose
// signature has no room for one.
package steps

import "context"

type key struct{}

// Watch returns a context whose reports go to observer, which may be nil.
func Watch(ctx context.Context, observer func(done, total int)) context.Context {
	return context.WithValue(ctx, key{}, observer)
}

// Report tells the context's observer, if it has one, how far the work is.
func Report(ctx context.Context, done, total int) {
	if observer, _ := ctx.Value(key{}).(func(done, total int)); observer != nil {
		observer(done, total)
	}
}
