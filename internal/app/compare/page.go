package compare

import (
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/app/report"
)

// Page is the report of a comparison that the command line made.
func (c *Comparison) Page(command string) report.Page {
	p := report.Page{Title: "Comparison of priors", Command: command, Warnings: c.Warnings, Facts: c.facts}
	if err := c.Failure(); err != nil {
		p.Warnings = append([]string{err.Error()}, p.Warnings...)
	}
	p.Sections = []report.Section{
		{Title: "Ranking", Text: c.verdict() + " " + c.remark, Table: c.table()},
		{Title: "Figures", Figures: append([]report.Figure{c.behindChart()}, c.figures...)},
	}
	if table := c.learned(); table != nil {
		p.Sections = append(p.Sections, report.Section{Title: "Learned priors", Table: slices.Insert(table, 0, []string{"given", "learned"})})
	}
	return p
}

// series is an empty one in the prior's name and colour.
func (e *Entry) series(style report.Style) report.Series {
	return report.Series{Name: e.legend, Style: style, Colour: e.colour}
}

func (c *Comparison) behindChart() report.Chart {
	chart := report.Chart{Title: "Distance from the best, with 95% intervals", XLabel: "rank", YLabel: c.unit, YRange: []float64{0}, LegendBelow: true}
	for k, e := range c.finished() {
		s, behind, margin := e.series(report.Marks), math.NaN(), 0.0
		if e.Behind != nil && e.Margin != nil {
			behind, margin = *e.Behind, *e.Margin
		}
		s.AddInterval(float64(k), behind, behind-margin, behind+margin)
		chart.Series, chart.XNames = append(chart.Series, s), append(chart.XNames, fmt.Sprint(k+1))
	}
	return chart
}
