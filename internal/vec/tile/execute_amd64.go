package tile

import "github.com/lgm-gpu/lgm/internal/isa"

func (c *Core) execute() {
	switch c.Level {
	case isa.AVX512:
		executeAVX512(c)
	case isa.AVX2:
		executeAVX2(c)
	default:
		c.executeGeneric()
	}
}

//go:noescape
func executeAVX2(c *Core)

//go:noescape
func executeAVX512(c *Core)
