package interpret

import "github.com/spikefield/spikefield/sim/spikes/internal/outline"

const maxCategories = outline.MaxTrials // what a code can count

// categories is a column with few distinct values, such as the population of each spike. The zero value stands for
// a column that is absent.
type categories struct {
	names []string          // in the order in which they first occur
	index map[string]uint16 // of each name
	codes []uint16          // for each spike, an index into names
}

// code returns the index of a name, which it adds if it is new. It fails if there are maxCategories names already.
func (c *categories) code(name []byte) (code uint16, ok bool) {
	if n := len(c.codes); n > 0 && c.names[c.codes[n-1]] == string(name) { // often so, and quicker than the map
		return c.codes[n-1], true
	}
	if code, ok = c.index[string(name)]; ok || len(c.names) == maxCategories {
		return code, ok
	}
	if c.index == nil {
		c.index = map[string]uint16{}
	}
	code, c.names = uint16(len(c.names)), append(c.names, string(name))
	c.index[c.names[code]] = code
	return code, true
}

// add appends the value of the next spike.
func (c *categories) add(name []byte) (ok bool) {
	code, ok := c.code(name)
	if ok {
		c.codes = append(c.codes, code)
	}
	return ok
}

// at returns the code of a spike, which is 0 if the column is absent.
func (c *categories) at(spike int) uint16 {
	if c.codes == nil {
		return 0
	}
	return c.codes[spike]
}
