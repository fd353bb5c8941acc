package plugins

import (
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

// Families returns what the plugin serves, for a [denoisers.Registry]. Their priors
// have the method of every capability; one that the plugin lacks returns an error
// that wraps [errors.ErrUnsupported].
func (p *Plugin) Families() []denoisers.Family {
	var families []denoisers.Family
	for _, described := range p.families {
		family := denoisers.Family{Name: described.GetName(), Summary: printable(described.GetSummary())}
		for _, param := range described.GetParams() {
			family.Params = append(family.Params, denoisers.Param{Name: param.GetName(), Summary: printable(param.GetSummary()), Default: param.GetDefault()})
		}
		family.New = func(args *denoisers.Args) (denoisers.Prior, error) {
			ref := reference(described, args)
			return p.build(action{"Build", ref}, ref, required)
		}
		families = append(families, family)
	}
	return families
}

// learn is the value of a parameter that is left to be learned.
const learn = "learn"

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
		case strings.EqualFold(strings.TrimSpace(text), learn):
			text = learn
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
