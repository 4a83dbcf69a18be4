package layout

import "fmt"

// Partition cuts rows into consecutive parts: part k is rows p[k] up to p[k+1].
type Partition []int

// Even cuts rows into parts whose sizes differ by at most one, the larger
// first. It panics if parts is not positive.
func Even(rows, parts int) Partition {
	if parts < 1 {
		panic("layout: a partition needs at least one part")
	}
	p := make(Partition, parts+1)
	for k := range p {
		p[k] = k*(rows/parts) + min(k, rows%parts)
	}
	return p
}

// Parts is the number of parts.
func (p Partition) Parts() int { return max(len(p)-1, 0) }

// Size is the number of rows in part k.
func (p Partition) Size(k int) int { return p[k+1] - p[k] }

// Validate reports whether p covers exactly that many rows with no empty part.
func (p Partition) Validate(rows int) error {
	if len(p) < 2 || p[0] != 0 || p[len(p)-1] != rows {
		return fmt.Errorf("the partition must run from 0 to %d", rows)
	}
	for k := range p.Parts() {
		if p[k+1] <= p[k] {
			return fmt.Errorf("part %d of the partition has no rows", k)
		}
	}
	return nil
}
