package hdf5

import (
	"cmp"
	"fmt"
	"slices"
)

const (
	maxMembers = 200_000
	maxName    = 4096
)

var errManyMembers = fmt.Errorf("a group has over %d members; save the array by itself", maxMembers)

// Link is a member of a group.
type Link struct {
	Name    string
	file    *File
	address uint64 // undefined for a soft or external link
}

// Open returns the member, or nil if the link only names an object or file elsewhere.
func (l Link) Open() (*Object, error) {
	if l.address == undefined {
		return nil, nil
	}
	return l.file.object(l.address)
}

// Links lists a group's members.
func (o *Object) Links() ([]Link, error) {
	if o.links != nil {
		return o.links, nil
	}
	var err error
	if table := o.find(msgSymbolTable); table != nil {
		o.links, err = o.file.symbolTable(table)
	} else {
		o.links, err = o.linkMessages()
	}
	return o.links, err
}

// Member returns the member of the given name, or nil.
func (o *Object) Member(name string) (*Object, error) {
	links, err := o.Links()
	for _, link := range links {
		if link.Name == name {
			return link.Open()
		}
	}
	return nil, err
}

// symbolTable reads a group in the original form: a B-tree of entries, with their
// names in a heap.
func (f *File) symbolTable(table *cursor) ([]Link, error) {
	tree, heap := table.address(), f.upTo(table.address(), 32)
	heap.expect("HEAP")
	heap.skip(4)
	size, _ := heap.length(), heap.length()
	names := f.at(heap.address(), size)
	if heap.err != nil || names.err != nil {
		return nil, errDamaged
	}
	links := []Link{}
	err := f.walk(tree, f.lengthSize, map[uint64]bool{}, 256, func(_ *cursor, address uint64) error {
		node := f.at(address, 8)
		node.expect("SNOD")
		node.skip(2)
		count := node.int(2)
		entries := f.at(address+8, uint64(count*(2*f.offsetSize+24)))
		for range count {
			start, address := entries.int(f.offsetSize), entries.address()
			entries.skip(24)
			name := *names
			name.skip(start)
			links = append(links, Link{name.part(min(len(name.b), maxName)).name(1), f, address})
			if links[len(links)-1].Name == "" {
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
		hard := c.int(flags>>3&1) == 0
		c.skip(8*(flags>>2&1) + flags>>4&1) // creation order and character set
		link := Link{string(c.take(c.int(1 << (flags & 3)))), o.file, undefined}
		if hard {
			link.address = c.address()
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
	slices.SortStableFunc(links, func(a, b Link) int { return cmp.Compare(a.Name, b.Name) })
	return links, nil
}
