package plugins

import (
	"fmt"
	"math"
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
			ref, err := reference(described, args)
			if err != nil {
				return nil, err
			}
			return p.build(action{"Build", ref}, ref, required)
		}
		families = append(families, family)
	}
	return families
}

func reference(family *pb.Family, args *denoisers.Args) (*pb.Prior, error) {
	ref := &pb.Prior{Family: family.GetName()}
	for _, param := range family.GetParams() {
		name := param.GetName()
		if !args.Has(name) {
			continue
		}
		text := args.Text(name)
		switch param.GetKind() {
		case pb.Kind_KIND_FLOAT:
			text = strconv.FormatFloat(args.Float(name), 'g', -1, 64)
		case pb.Kind_KIND_COMPLEX:
			text = strings.Trim(strconv.FormatComplex(args.Complex(name), 'g', -1, 128), "()")
		case pb.Kind_KIND_BOOL:
			text = strconv.FormatBool(args.Bool(name))
		case pb.Kind_KIND_INTEGER:
			number := args.Float(name)
			if number != math.Trunc(number) || math.Abs(number) > 1<<53 {
				return nil, fmt.Errorf("%s must be a whole number, not %q", name, text)
			}
			text = strconv.FormatInt(int64(number), 10)
		}
		ref.Values = append(ref.Values, &pb.Value{Name: name, Text: strings.ToValidUTF8(text, "\ufffd")})
	}
	return ref, nil
}
