package hdf5

import "errors"

var errLZF = errors.New("the file is damaged: a chunk is not valid LZF")

// unLZF unpacks at most the given number of bytes. A control byte below 32 starts a run
// of literal bytes; any other holds the length and the high bits of the distance of a copy.
func (u *unpacker) unLZF(most int) error {
	in, out := u.data, resize(u.spare, most)[:0]
	for len(in) > 0 {
		control := int(in[0])
		length, used := control>>5+2, 2
		switch {
		case control < 32:
			length, used = control+1, control+2
		case length == 9:
			used = 3
		}
		if used > len(in) {
			return errLZF
		}
		if control>>5 == 7 {
			length += int(in[1])
		}
		from := len(out) - (control&31<<8 | int(in[used-1])) - 1
		switch {
		case len(out)+length > most:
			return errLongChunk
		case control < 32:
			out = append(out, in[1:used]...)
		case from < 0:
			return errLZF
		default:
			for i := range length { // byte by byte, as a copy may overlap itself
				out = append(out, out[from+i])
			}
		}
		in = in[used:]
	}
	u.data, u.spare = out, u.data
	return nil
}
