// Package inspect lists a file's variables, and says whether its matrix suits plain CB-AMP.
package inspect

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/app/solve"
	"github.com/cbamp/cbamp/internal/solver/matrixcheck"
)

// inspection is what inspect prints. Scripts rely on its JSON keys.
type inspection struct {
	Format    string              `json:"format"`
	Variables []inspectedVariable `json:"variables"`
	Matrix    *judgedMatrix       `json:"matrix"`
}

type inspectedVariable struct {
	Name    string `json:"name"`
	Shape   []int  `json:"shape"`
	Type    string `json:"type"`
	Numeric bool   `json:"numeric"`
	Sparse  bool   `json:"sparse"`
}

type judgedMatrix struct {
	Name  string `json:"name"`
	Shape []int  `json:"shape"`
	matrixcheck.Report
}

// Print describes a file, which is path or path:variable.
func Print(w io.Writer, file string, options arrayio.Options, asJSON bool) error {
	options.Sparse = true
	ref := arrayio.ParseRef(file)
	source, err := options.Open(ref)
	if err != nil {
		return err
	}
	defer source.Close()
	variables := source.Variables
	if ref.Variable != "" {
		v, err := source.Pick()
		if err != nil {
			return err
		}
		variables = []arrayio.Variable{v}
	}
	found := inspection{Format: source.Format, Variables: []inspectedVariable{}}
	for _, v := range variables {
		if v.Shape == nil && v.Other == "" {
			v.Shape = []int{}
		}
		found.Variables = append(found.Variables, inspectedVariable{v.Name, v.Shape, cmp.Or(v.Other, v.Type), v.Other == "", v.Sparse})
	}
	if !asJSON { // before the wait for the matrix, and whether or not it loads
		if err := printVariables(w, source.Format, variables); err != nil {
			return err
		}
	}
	if found.Matrix, err = judgeLargest(source, variables); err != nil {
		return err
	}
	if asJSON {
		return report.WriteJSON(w, found)
	}
	_, err = io.WriteString(w, found.Matrix.text())
	return err
}

// judgeLargest examines the matrix named A, or else the largest. Without one it still loads the largest
// vector, so that a damaged file does not pass.
func judgeLargest(source *arrayio.File, variables []arrayio.Variable) (*judgedMatrix, error) {
	var best arrayio.Variable
	bestRank, bestSize := 0, 0.0
	for _, v := range variables {
		rank, size := 0, 1.0
		for _, n := range v.Shape {
			if size *= float64(n); n > 1 {
				rank++
			}
		}
		if v.Name == "A" && size > 0 {
			size = math.Inf(1)
		}
		if v.Other == "" && size > 0 && rank <= 2 && cmp.Or(rank-bestRank, cmp.Compare(size, bestSize)) > 0 {
			best, bestRank, bestSize = v, rank, size
		}
	}
	if bestSize == 0 {
		return nil, nil
	}
	if best.Sparse { // whose shape alone may be vast
		if err := matrixcheck.CheckSize(best.Shape[0], best.Shape[1]); err != nil {
			return nil, err
		}
	}
	a, err := source.Load(best)
	if err != nil || a.IsVector() {
		return nil, err
	}
	operator, err := solve.Operator(a)
	if err != nil {
		return nil, err
	}
	verdict, err := matrixcheck.Check(operator)
	if err != nil {
		return nil, err
	}
	return &judgedMatrix{best.Name, a.Shape, verdict}, nil
}

func printVariables(w io.Writer, format string, variables []arrayio.Variable) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "format: %s\n\nname\tshape\ttype\n", format)
	for _, v := range variables {
		size, kind := v.Size(), cmp.Or(v.Other, v.Type)
		if v.Other != "" && v.Shape == nil {
			size = ""
		}
		if v.Sparse {
			kind += ", sparse"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n", v.Label(), size, kind)
	}
	return table.Flush()
}

var verdictPhrases = map[matrixcheck.Verdict]string{
	matrixcheck.Fit:      "looks fit for plain CB-AMP",
	matrixcheck.Unfit:    "looks unfit for plain CB-AMP",
	matrixcheck.Unusable: "cannot be used as A",
	matrixcheck.TooSmall: "is too small to judge; CB-AMP is derived for large matrices",
}

func (m *judgedMatrix) text() string {
	if m == nil {
		return ""
	}
	name := "The matrix"
	if m.Name != "" {
		name = arrayio.Variable{Name: m.Name}.Label()
	}
	var lines strings.Builder
	fmt.Fprintf(&lines, "\n%s (%d×%d) %s.\n", name, m.Shape[0], m.Shape[1], verdictPhrases[m.Verdict])
	for _, finding := range m.Findings {
		fmt.Fprintf(&lines, "  - %s\n", finding.Text)
	}
	if m.Advice != "" {
		fmt.Fprintf(&lines, "Advice: %s.\n", m.Advice)
	}
	return lines.String()
}
