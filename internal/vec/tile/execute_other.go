//go:build !amd64

package tile

func (c *Core) execute() { c.executeGeneric() }
