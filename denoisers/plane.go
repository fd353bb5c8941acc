package denoisers

import "errors"

func newPlane(*term) (density, error) {
	return nil, errors.New("on the plane, logp must depend on |x| alone")
}
