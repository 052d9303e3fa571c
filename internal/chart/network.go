package chart

import (
	"cmp"
	"math"

	"gonum.org/v1/plot/vg"
)

// Network is a sketch of populations and their connections. Its panel has no axes.
type Network struct {
	Nodes []Node
	Links []Link
	// Quantity names the Value of the links in the panel's table.
	Quantity string
}

// Node is a disc with a name. X and Y run from 0 to 1 across the panel.
type Node struct {
	Name   string
	X, Y   float64
	Radius float64
	Color  Color
}

// Link is a connection in the colour of its source. It ends in an arrow, or in
// a dot if it inhibits.
type Link struct {
	From, To int // indices into Nodes
	Inhibits bool
	Value    float64
	Width    float64 // 1 if 0
	// Bend is how far the link bows to its left, as a share of its length. For a
	// link from a node to itself it is the direction of the loop, in turns
	// anticlockwise from the right.
	Bend float64
}

func (Network) extent(_, _ *scale, _ func(x, y float64)) {}
func (Network) keys() []key                              { return nil }

func (n Network) tabulate(t *sheet) {
	t.z = n.Quantity
	for _, l := range n.Links {
		t.add(record{series: n.Nodes[l.From].Name + " to " + n.Nodes[l.To].Name, numbers: numbers{columnZ: l.Value}})
	}
}

func (n Network) draw(f *frame) {
	for _, l := range n.Links {
		from, to := n.Nodes[l.From], n.Nodes[l.To]
		a, b := f.at(from.X, from.Y), f.at(to.X, to.Y)
		p := pen{color: orBlack(from.Color), width: cmp.Or(l.Width, 1)}
		head := 2.6 + 1.3*p.width

		// The link is the part of a curve between the centres that lies outside the discs.
		var line []vg.Point
		for i := range 201 {
			at := l.curve(a, b, from.Radius, float64(i)/200)
			if math.Hypot(xy(at.Sub(a))) > from.Radius && math.Hypot(xy(at.Sub(b))) > to.Radius+head/2+0.5 ||
				l.From == l.To && i > 0 && i < 100 {
				line = append(line, at)
			}
		}
		if len(line) < 2 {
			continue
		}
		f.stroke(line, p)
		end := line[len(line)-1]
		if l.Inhibits {
			f.dots([]vg.Point{end}, head/2, p.color)
			continue
		}
		along := end.Sub(line[len(line)-2])
		along = along.Scale(vg.Length(head / 2 / math.Hypot(xy(along))))
		side := vg.Point{X: -along.Y, Y: along.X}
		back := end.Sub(along.Scale(1.3))
		f.fill([]vg.Point{end.Add(along), back.Add(side), back.Sub(side)}, p.color)
	}
	for _, node := range n.Nodes {
		at := f.at(node.X, node.Y)
		f.dots([]vg.Point{at}, node.Radius, orBlack(node.Color))
		l := label{runs: parse(node.Name, bold), size: max(smallSize, 0.7*node.Radius), color: White, anchor: 0.5}
		l = l.within(1.85 * node.Radius)
		f.text(at.Sub(pt(0, capHeight*l.size/2)), l)
	}
}

// curve returns the point at t of the cubic Bézier curve of a link from a to b.
func (l Link) curve(a, b vg.Point, radius, t float64) vg.Point {
	span := b.Sub(a)
	bow := vg.Point{X: -span.Y, Y: span.X}.Scale(vg.Length(l.Bend))
	p, q := a.Add(span.Scale(0.3)).Add(bow), a.Add(span.Scale(0.7)).Add(bow)
	if l.From == l.To {
		toward := func(turns float64) vg.Point {
			sin, cos := math.Sincos(2 * math.Pi * turns)
			return a.Add(pt(cos, sin).Scale(vg.Length(2*radius + 18)))
		}
		p, q = toward(l.Bend+0.11), toward(l.Bend-0.11)
	}
	u, v := vg.Length(1-t), vg.Length(t)
	return a.Scale(u * u * u).Add(p.Scale(3 * u * u * v)).Add(q.Scale(3 * u * v * v)).Add(b.Scale(v * v * v))
}
