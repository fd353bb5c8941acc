package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"

	"gonum.org/v1/plot/vg/draw"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/version"
)

//go:embed page.html
var pageSource string

// Page is an HTML report that needs no other file and runs no script. All its
// strings are shown as text.
type Page struct {
	Title    string
	Command  string // that made the page
	Warnings []string
	Facts    [][2]string // a label and its value
	Sections []Section
}

// Section is a heading with any of a paragraph, figures and a table.
type Section struct {
	Title, Text string
	Figures     []Figure
	Table       [][]string // the first row is its header
}

// Figure is a picture that a page can hold.
type Figure interface {
	embed() (embedded, error)
}

type embedded struct {
	Source      template.URL
	Description string
	Scale       *scale // of an image's colours
}

func dataURL(mediaType string, content []byte) template.URL {
	return template.URL("data:" + mediaType + ";base64," + base64.StdEncoding.EncodeToString(content))
}

func embedPlot(title string, paint func(draw.Canvas) error) (embedded, error) {
	var svg bytes.Buffer
	err := renderSVG(&svg, paint)
	return embedded{Source: dataURL("image/svg+xml", svg.Bytes()), Description: title}, err
}

func (c Chart) embed() (embedded, error) { return embedPlot(c.Title, c.draw) }

// File returns the page as a file.
func (p Page) File(path string) atomicfile.File {
	return atomicfile.File{Path: path, Write: func(w io.Writer) error {
		page, err := template.New("").Funcs(template.FuncMap{"embed": Figure.embed, "version": version.String}).Parse(pageSource)
		if err != nil {
			return err
		}
		return page.Execute(w, p)
	}}
}
