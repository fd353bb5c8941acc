package framework

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/solver/matrix"
)

// Abilities are the problems that an estimator takes. Sweeps and the command refuse the rest
// before any work, and package estimatorcheck holds the estimator to each that it claims.
type Abilities struct {
	Learns      bool // the noise, and what a prior or a likelihood leaves out
	Likelihoods bool // other than Gaussian noise
	Intercept   bool
	Coupled     bool // a [denoisers.Coupled] prior, and the [Problem.Parts] of x

	// ChoosesModel says that, where no prior is named, a [Batch] may give it one that joins the columns.
	ChoosesModel bool

	// DependentColumns says that its variances allow for nearly parallel columns, of which it then need not warn.
	DependentColumns bool

	// SplitsParts says that it takes Re x and Im x to be independent. It then needs a
	// [denoisers.Splitter], and follows the state evolution of real AMP.
	SplitsParts bool
}

// Declarer is an [Estimator] or a [Method] that says what it can do.
type Declarer interface {
	Abilities() Abilities
}

// AbilitiesOf returns those that e declares. One that declares none is given every problem, to solve or to refuse.
func AbilitiesOf(e Estimator) Abilities {
	if d, ok := e.(Declarer); ok {
		return d.Abilities()
	}
	return Abilities{Learns: true, Likelihoods: true, Intercept: true, Coupled: true}
}

// Preparer is an [Estimator] or a [Method] with work that depends on A alone, such as a factorisation.
type Preparer interface {
	// Prepare uses at most so many threads; 0 means one for each core. Many solves may read what it returns at once.
	Prepare(ctx context.Context, a linop.Operator, threads int) (any, error)
}

// Prepared returns what p prepares for a. Given the context of a column of a [Batch], it
// prepares once for all the columns.
func Prepared(ctx context.Context, p Preparer, a linop.Operator, threads int) (any, error) {
	return matrix.Of(ctx, a, threads).Once(p, func() (any, error) { return p.Prepare(ctx, a, threads) })
}

// Registry maps names to estimators. Its zero value is empty and ready to use.
// Register must not run at the same time as any other method.
type Registry struct{ estimators map[string]Estimator }

// Builtin returns a new registry that holds the estimators of this package. Sweeps and the
// command add per-edge EP to any registry, as "ep".
func Builtin() *Registry {
	return &Registry{map[string]Estimator{"auto": Auto{}, "amp": AMP{}, "unitary": Unitary{}, "full-ep": FullEP{}, "real-amp": RealAMP{}, "vamp": VAMP{}, "gibbs": Gibbs{}}}
}

// Register adds an estimator, under a name of lower-case letters, digits, '-' and '_' that is
// not yet taken.
func (r *Registry) Register(name string, e Estimator) error {
	switch valid, _ := regexp.MatchString(`^[a-z][a-z0-9_-]*$`, name); {
	case !valid:
		return fmt.Errorf("the name of a method is a lower-case letter, then such letters, digits, '-' and '_', and not %q", name)
	case e == nil:
		return fmt.Errorf("the estimator of the method %s is nil", name)
	case r.estimators[name] != nil:
		return fmt.Errorf("there is already a method called %s", name)
	case r.estimators == nil:
		r.estimators = map[string]Estimator{}
	}
	r.estimators[name] = e
	return nil
}

// Names lists them in alphabetical order.
func (r *Registry) Names() []string { return slices.Sorted(maps.Keys(r.estimators)) }

// Lookup returns the estimator of a name, or an error that lists the names.
func (r *Registry) Lookup(name string) (Estimator, error) {
	name, err := suggest.Choose("method", name, r.Names()...)
	if err != nil {
		return nil, err
	}
	return r.estimators[name], nil
}
