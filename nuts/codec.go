package nuts

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
)

// codec either appends values to data or fills them from it, so that one list of
// fields serves both directions. It keeps the first error.
type codec struct {
	reading bool
	data    []byte
	err     error
}

func (c *codec) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *codec) word(v *uint64) {
	switch {
	case !c.reading:
		c.data = binary.LittleEndian.AppendUint64(c.data, *v)
	case len(c.data) < wordSize:
		c.fail(errLength)
	default:
		*v, c.data = binary.LittleEndian.Uint64(c.data), c.data[wordSize:]
	}
}

// count exchanges an integer that is not negative.
func (c *codec) count(v *int) {
	word := uint64(*v)
	if c.word(&word); word > math.MaxInt {
		c.fail(fmt.Errorf("the count %d is out of range", word))
		return
	}
	*v = int(word)
}

func (c *codec) flag(v *bool) {
	var word uint64
	if *v {
		word = 1
	}
	c.word(&word)
	*v = word != 0
}

func (c *codec) float(v *float64) {
	word := math.Float64bits(*v)
	c.word(&word)
	*v = math.Float64frombits(word)
}

func (c *codec) floats(values []float64) {
	for i := range values {
		c.float(&values[i])
	}
}

// source exchanges the two words of a generator, which reveals them only at the
// end of its own encoding.
func (c *codec) source(source *rand.PCG) {
	encoded, err := source.MarshalBinary()
	if err != nil || len(encoded) < 2*wordSize {
		c.fail(errors.Join(errors.New("the random generator cannot be encoded"), err))
		return
	}
	words := encoded[len(encoded)-2*wordSize:]
	high, low := binary.BigEndian.Uint64(words), binary.BigEndian.Uint64(words[wordSize:])
	c.word(&high)
	c.word(&low)
	source.Seed(high, low)
}
