package hdf5

import "math/bits"

// walk visits the leaves of a version 1 B-tree, each with the key before it.
func (f *File) walk(address uint64, keySize int, seen map[uint64]bool, above int, visit func(key *cursor, address uint64) error) error {
	head := f.at(address, 8)
	head.expect("TREE")
	_, level, count := head.int(1), head.int(1), head.int(2)
	switch {
	case head.err != nil:
		return head.err
	case seen[address] || level >= above:
		return errCyclic
	}
	seen[address] = true
	c := f.at(address+8+2*uint64(f.offsetSize), uint64(count*(keySize+f.offsetSize)))
	for range count {
		key, child := c.part(keySize), c.address()
		err := c.err
		if err == nil && level > 0 {
			err = f.walk(child, keySize, seen, level, visit)
		} else if err == nil {
			err = visit(key, child)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// records visits those of a version 2 B-tree, in order.
func (f *File) records(address uint64, visit func(record *cursor) error) error {
	const overhead, deepest = 10, 16 // a node's signature, version, type and checksum
	c := f.upTo(address, 32)
	c.expect("BTHD")
	c.skip(2)
	nodeSize, recordSize, depth := c.int(4), c.int(2), c.int(2)
	c.skip(2)
	root, count := c.address(), c.int(2)
	if c.err != nil || recordSize == 0 || nodeSize < overhead+recordSize || depth > deepest {
		return errDamaged
	}
	// A pointer to a child counts the records in it and below it, in as few bytes as could be needed.
	width := func(n int) int { return (bits.Len(uint(n)) + 7) / 8 }
	most := (nodeSize - overhead) / recordSize
	countSize, totalSizes := width(most), []int{0}
	for level := range depth {
		pointer := f.offsetSize + countSize + totalSizes[level]
		own := (nodeSize - overhead - pointer) / (recordSize + pointer)
		most = (own+1)*most + own
		totalSizes = append(totalSizes, width(most))
	}

	seen := map[uint64]bool{}
	var descend func(address uint64, count, level int) error
	descend = func(address uint64, count, level int) error {
		if seen[address] {
			return errCyclic
		}
		seen[address] = true
		node := f.upTo(address, uint64(nodeSize))
		node.expect([]string{"BTLF", "BTIN"}[min(level, 1)])
		node.skip(2)
		records := node.part(count * recordSize)
		for i := 0; i <= count && node.err == nil; i++ {
			if level > 0 {
				child, childCount := node.address(), node.int(countSize)
				node.skip(totalSizes[level-1])
				if err := descend(child, childCount, level-1); err != nil {
					return err
				}
			}
			if i < count {
				if err := visit(records.part(recordSize)); err != nil {
					return err
				}
			}
		}
		return node.err
	}
	if root == undefined {
		return nil
	}
	return descend(root, count, depth)
}
