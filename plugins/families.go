package plugins

import (
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/spec"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

// Families returns the priors that the plugin serves, for a [denoisers.Registry]. They
// have the method of every capability; one that the plugin lacks returns an error
// that wraps [errors.ErrUnsupported].
func (p *Plugin) Families() []denoisers.Family {
	return num.Map(p.description.GetFamilies(), func(described *pb.Family) denoisers.Family {
		return denoisers.Family(family(described, func(ref *pb.Prior) (denoisers.Prior, error) { return p.build(action{"Build", ref}, ref, required) }))
	})
}

// Likelihoods is [Plugin.Families] for a [likelihood.Registry]. A family that has the
// parameter real gives [likelihood.RealFormer]s.
func (p *Plugin) Likelihoods() []likelihood.Family {
	return num.Map(p.description.GetLikelihoods(), func(described *pb.Family) likelihood.Family {
		return likelihood.Family(family(described, p.buildLikelihood))
	})
}

func family[T any](described *pb.Family, build func(*pb.Prior) (T, error)) spec.Family[T] {
	return spec.Family[T]{
		Name: described.GetName(), Summary: printable(described.GetSummary()),
		Params: num.Map(described.GetParams(), func(param *pb.Param) spec.Param {
			return spec.Param{Name: param.GetName(), Summary: printable(param.GetSummary()), Default: param.GetDefault()}
		}),
		New: func(args *spec.Args) (T, error) { return build(reference(described, args)) },
	}
}

// reference spells each value as its kind asks. A malformed one is sent as zero,
// and the registry then reports it in place of the plugin's answer.
func reference(family *pb.Family, args *denoisers.Args) *pb.Prior {
	ref := &pb.Prior{Family: family.GetName()}
	for _, param := range family.GetParams() {
		name := param.GetName()
		text := args.Text(name)
		switch kind := param.GetKind(); {
		case kind == pb.Kind_KIND_TEXT:
			text = strings.ToValidUTF8(text, "\ufffd")
		case strings.EqualFold(strings.TrimSpace(text), spec.Learn):
			text = spec.Learn
		case kind == pb.Kind_KIND_FLOAT:
			text = strconv.FormatFloat(args.Float(name), 'g', -1, 64)
		case kind == pb.Kind_KIND_COMPLEX:
			text = strings.Trim(strconv.FormatComplex(args.Complex(name), 'g', -1, 128), "()")
		case kind == pb.Kind_KIND_BOOL:
			text = strconv.FormatBool(args.Bool(name))
		case kind == pb.Kind_KIND_INTEGER:
			text = strconv.Itoa(args.Int(name))
		}
		ref.Values = append(ref.Values, &pb.Value{Name: name, Text: text})
	}
	return ref
}
