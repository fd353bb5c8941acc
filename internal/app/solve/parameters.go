package solve

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/sampling"
	"github.com/cbamp/cbamp/internal/base/num"
)

// Parameters are the arrays that SPECs name as @FILE. Each is read once, as it may come through a pipe.
type Parameters struct {
	Dir string // that a relative path starts from, if the SPEC stands in a file

	mu     sync.Mutex
	arrays map[string]denoisers.Array
}

// Read is a [denoisers.Registry.ReadArray].
func (p *Parameters) Read(file string) (denoisers.Array, error) {
	if p.Dir != "" && p.Dir != "." && !filepath.IsAbs(file) && arrayio.Shared(file) == nil {
		file = p.Dir + string(filepath.Separator) + file
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if array, ok := p.arrays[file]; ok {
		return array, nil
	}
	a, err := arrayio.Options{Whole: true}.Read(arrayio.ParseRef(file))
	if err != nil {
		return denoisers.Array{}, err
	}
	if p.arrays == nil {
		p.arrays = map[string]denoisers.Array{}
	}
	p.arrays[file] = denoisers.Array{Shape: a.Shape, Values: a.Entries()}
	return p.arrays[file], nil
}

// Fingerprint adds a hash of the arrays to a sweep's fingerprint of each built-in prior, so that the trials
// of other arrays by the same names are not taken for its own. It reports whether any array has been read.
func (p *Parameters) Fingerprint(prints map[string]string) bool {
	if len(p.arrays) == 0 {
		return false
	}
	hash := sha256.New()
	for _, file := range slices.Sorted(maps.Keys(p.arrays)) {
		_, _ = fmt.Fprint(hash, p.arrays[file].Shape)
		_ = binary.Write(hash, binary.LittleEndian, p.arrays[file].Values) // a hash takes all that it is given
	}
	for _, family := range denoisers.Builtin().Families() {
		prints[family.Name] += fmt.Sprintf("arrays:%x", hash.Sum(nil))
	}
	return true
}

// read returns those that have been, by file. A nil p has none.
func (p *Parameters) read() map[string]denoisers.Array {
	if p == nil {
		return nil
	}
	return p.arrays
}

// fit refuses an array that has a value for each entry of an image or a volume, but in another shape, as a transposed one has.
func (p *Parameters) fit(shape []int) error {
	x := arrayio.Array{Shape: shape}
	for file, array := range p.read() {
		if a := (arrayio.Array{Shape: array.Shape}); len(shape) > 1 && len(array.Values) == num.Product(shape) && !sampling.Fills(a, shape) {
			return fmt.Errorf("a parameter of the prior (%s) is %s, but x is %s", file, a.Size(), x.Size())
		}
	}
	return nil
}
