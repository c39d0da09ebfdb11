package machine

import "github.com/lgm-gpu/lgm/internal/vec/tile"

// taskTiles is the work in a task: enough to be worth another thread's while,
// and few enough terms for a running sum to stay accurate.
const taskTiles = 512

// plan covers a domain with spans of tiles, and groups them into tasks. It does
// not depend on the number of threads, so neither does any sum.
type plan struct {
	lanes                    int
	interiorEntry, edgeEntry int
	spans                    []tile.Span
	starts                   []int // the first span of each task
	load                     int   // the tiles in the last task
}

func (p *plan) tasks() int { return len(p.starts) }

func (p *plan) task(k int) []tile.Span {
	if k+1 < len(p.starts) {
		return p.spans[p.starts[k]:p.starts[k+1]]
	}
	return p.spans[p.starts[k]:]
}

// extend adds a single tile, to the last span if it continues that.
func (p *plan) extend(next tile.Span, whole bool) {
	next.Entry, next.Tiles = p.edgeEntry, 1
	if whole {
		next.Entry = p.interiorEntry
	}
	if len(p.spans) == 0 || p.load == taskTiles {
		p.starts, p.load = append(p.starts, len(p.spans)), 0
	}
	p.load++
	if p.load > 1 {
		last := &p.spans[len(p.spans)-1]
		if last.Col == next.Col && last.Active == next.Active && last.Diagonal|next.Diagonal == 0 {
			last.Tiles++
			return
		}
	}
	p.spans = append(p.spans, next)
}

// rows selects the rows of column j from first up to end, as far as they exist.
func (p *plan) rows(j, first, end int) tile.Mask {
	first, end = min(max(first, 0), p.lanes), min(max(end, 0), p.lanes)
	return (1<<end - 1) &^ (1<<first - 1) << (8 * j)
}

func (p *plan) fullMask() tile.Mask { return p.rows(0, 0, p.lanes) * 0x0101010101010101 }

func (p *plan) coverVector(n int) {
	p.spans, p.starts = p.spans[:0], p.starts[:0]
	size, start := p.lanes*tile.Columns, 0
	for ; start+size <= n; start += size {
		p.extend(tile.Span{Cell: start, Active: p.fullMask()}, true)
	}
	if start < n {
		last := tile.Span{Cell: start}
		for j := range tile.Columns {
			last.Active |= p.rows(j, 0, n-start-j*p.lanes)
		}
		p.extend(last, false)
	}
}

func (p *plan) coverMatrix(shape Shape) {
	p.spans, p.starts = p.spans[:0], p.starts[:0]
	for col := 0; col < shape.Width; col += tile.Columns {
		row := 0
		if shape.Triangle {
			row = col
		}
		for ; row < shape.Height; row += p.lanes {
			next := tile.Span{Row: row, Col: col, Cell: col*shape.Stride + row, Active: p.fullMask()}
			whole := row+p.lanes <= shape.Height && col+tile.Columns <= shape.Width && (row < col || row >= col+tile.Columns)
			if !whole {
				next.Active, next.Diagonal = p.masks(shape, row, col)
			}
			if next.Active != 0 {
				p.extend(next, whole)
			}
		}
	}
}

func (p *plan) masks(shape Shape, row, col int) (active, diagonal tile.Mask) {
	for j := range min(tile.Columns, shape.Width-col) {
		crossing, first := col+j-row, 0
		if shape.Triangle {
			first = crossing
		}
		active |= p.rows(j, first, shape.Height-row)
		diagonal |= p.rows(j, crossing, crossing+1)
	}
	return active, diagonal
}
