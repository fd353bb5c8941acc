package hdf5

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	maxMembers = 200_000
	maxName    = 4096

	maxSoftLinks = 16 // on the way to one object, as in the HDF5 library
)

var errManyMembers = fmt.Errorf("a group has over %d members; save the array by itself", maxMembers)

// Link is a member of a group.
type Link struct {
	Name    string
	group   *Object
	address uint64 // undefined for a soft or external link
	target  string // the path of a soft link
}

// BrokenLink is the error of a link that leads to no object in the file. It says what the link is.
type BrokenLink string

func (b BrokenLink) Error() string { return "it has " + string(b) }

// IsSoft reports whether the link is a path to an object that has a place of its own.
func (l Link) IsSoft() bool { return l.target != "" }

// Open returns the member.
func (l Link) Open() (*Object, error) {
	left := maxSoftLinks
	return l.follow(&left)
}

func (l Link) follow(left *int) (*Object, error) {
	switch {
	case l.address != undefined:
		return l.group.file.object(l.address)
	case !l.IsSoft():
		return nil, BrokenLink("a link to another file")
	case *left == 0:
		return nil, BrokenLink("a soft link in a cycle")
	}
	*left--
	o := l.group
	if l.target[0] == '/' {
		o = o.file.root
	}
	for name := range strings.SplitSeq(l.target, "/") {
		if name == "" || name == "." {
			continue
		}
		next, err := o.link(name)
		if next == nil {
			return nil, cmp.Or[error](err, BrokenLink(fmt.Sprintf("a soft link to %.80q, which does not exist", l.target)))
		}
		if o, err = next.follow(left); err != nil {
			return nil, err
		}
	}
	return o, nil
}

// Links lists a group's members, by name.
func (o *Object) Links() ([]Link, error) {
	if o.links != nil {
		return o.links, nil
	}
	var err error
	if table := o.find(msgSymbolTable); table != nil {
		o.links, err = o.symbolTable(table)
	} else {
		o.links, err = o.linkMessages()
	}
	slices.SortStableFunc(o.links, func(a, b Link) int { return cmp.Compare(a.Name, b.Name) })
	return o.links, err
}

// link returns the link of the given name, or nil.
func (o *Object) link(name string) (*Link, error) {
	if !o.IsGroup() {
		return nil, nil
	}
	links, err := o.Links()
	if at, found := slices.BinarySearchFunc(links, name, func(l Link, name string) int { return cmp.Compare(l.Name, name) }); found {
		return &links[at], nil
	}
	return nil, err
}

// Member returns the member of the given name, or nil.
func (o *Object) Member(name string) (*Object, error) {
	link, err := o.link(name)
	if link == nil {
		return nil, err
	}
	return link.Open()
}

// Dereference returns the object that an entry of a dataset of references points to.
func (o *Object) Dereference(address uint64) (*Object, error) { return o.file.object(address) }

// symbolTable reads a group in the original form: a B-tree of entries, with their
// names in a heap.
func (o *Object) symbolTable(table *cursor) ([]Link, error) {
	const cachedSoftLink = 2
	f := o.file
	tree, heap := table.address(), f.upTo(table.address(), 32)
	heap.expect("HEAP")
	heap.skip(4)
	size, _ := heap.length(), heap.length()
	names := f.at(heap.address(), size)
	if heap.err != nil || names.err != nil {
		return nil, errDamaged
	}
	textAt := func(start int) string {
		c := *names
		c.skip(start)
		return c.part(min(len(c.b), maxName)).name(1)
	}
	links := []Link{}
	err := f.walk(tree, f.lengthSize, map[uint64]bool{}, 256, func(_ *cursor, address uint64) error {
		node := f.at(address, 8)
		node.expect("SNOD")
		node.skip(2)
		count := node.int(2)
		entries := f.at(address+8, uint64(count*(2*f.offsetSize+24)))
		for range count {
			link := Link{Name: textAt(entries.int(f.offsetSize)), group: o, address: entries.address()}
			cached, _, scratch := entries.int(4), entries.take(4), entries.part(16)
			if cached == cachedSoftLink {
				link.address, link.target = undefined, textAt(scratch.int(4))
			}
			if links = append(links, link); link.Name == "" {
				entries.fail(errDamaged)
			}
		}
		if len(links) > maxMembers {
			return errManyMembers
		}
		return cmp.Or(node.err, entries.err)
	})
	if err != nil {
		return nil, err
	}
	return links, nil
}

// linkMessages reads a group in the newer form: a few members are in its header,
// and more in a fractal heap.
func (o *Object) linkMessages() ([]Link, error) {
	info := o.find(msgLinkInfo)
	if info == nil {
		return nil, errDamaged
	}
	info.skip(1)
	info.skip(8 * (info.int(1) & 1))
	heapAddress, tree := info.address(), info.address()
	links := []Link{}
	add := func(c *cursor) error {
		_, flags := c.int(1), c.int(1)
		const hard, soft = 0, 1
		kind := c.int(flags >> 3 & 1)
		c.skip(8*(flags>>2&1) + flags>>4&1) // creation order and character set
		link := Link{Name: string(c.take(c.int(1 << (flags & 3)))), group: o, address: undefined}
		switch kind {
		case hard:
			link.address = c.address()
		case soft:
			link.target = string(c.take(c.int(2)))
		}
		if links = append(links, link); len(links) > maxMembers {
			return errManyMembers
		}
		return c.err
	}
	err := info.err
	for _, m := range o.messages {
		if m.kind == msgLink && err == nil {
			err = add(&m.body)
		}
	}
	if heapAddress != undefined && err == nil {
		var heap *fractalHeap
		if heap, err = o.file.fractalHeap(heapAddress); err == nil {
			err = o.file.records(tree, func(record *cursor) error {
				record.skip(4) // the hash of the name
				return add(heap.object(record))
			})
		}
	}
	if err != nil {
		return nil, err
	}
	return links, nil
}
