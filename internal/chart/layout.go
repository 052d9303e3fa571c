package chart

import (
	"cmp"
	"math"
)

const (
	pageMargin = 4.0
	rowGap     = 3.0
)

// layout holds the size of a figure and the positions of its parts.
type layout struct {
	width, height float64
	title, note   []label
	rows          []placedRow
}

type placedRow struct {
	panels             []*placed
	top, frame, bottom float64 // heights of the space above the frames, of them and below them
}

func (f *Figure) layOut() *layout {
	l := &layout{width: cmp.Or(f.Width, PageWidth)}
	inner := l.width - 2*pageMargin
	l.title, l.note = wrap(f.Title, labelSize+1, inner), wrap(f.Note, smallSize, inner)

	// Panels whose cells start or end together share a margin, which lines up their axes.
	lefts, rights := map[float64]float64{}, map[float64]float64{}
	for _, row := range f.Rows {
		r := placeRow(row, inner)
		for _, q := range r.panels {
			lefts[q.cellLeft] = max(lefts[q.cellLeft], q.leftMargin())
			if q.colors != nil {
				rights[q.cellRight] = max(rights[q.cellRight], q.rightMargin())
			}
		}
		l.rows = append(l.rows, r)
	}

	l.height = 2*pageMargin + titleHeight*float64(len(l.title)) + lineHeight*float64(len(l.note))
	for i := range l.rows {
		r := &l.rows[i]
		for _, q := range r.panels {
			left, right := q.cellLeft+lefts[q.cellLeft], q.cellRight-q.rightMargin()
			if q.sketch {
				left = q.cellLeft + q.leftMargin()
			}
			if q.colors != nil {
				right = q.cellRight - rights[q.cellRight]
			}
			width := max(right-left, 10)
			q.fit(width, r.frame)
			q.area = box(left, 0, width, r.frame)
			r.top, r.bottom = max(r.top, q.topMargin()), max(r.bottom, q.bottomMargin())
		}
		l.height += r.top + r.frame + r.bottom + rowGap
	}
	l.height = math.Ceil(l.height)
	return l
}

// placeRow shares a width out among the panels of a row.
func placeRow(row Row, width float64) placedRow {
	span := func(p *Panel) float64 {
		if p == nil {
			return 1
		}
		return cmp.Or(p.Span, 1)
	}
	total := 0.0
	for _, p := range row.Panels {
		total += span(p)
	}
	r := placedRow{frame: cmp.Or(row.Height, 120)}
	before := 0.0
	for _, p := range row.Panels {
		if p != nil {
			q := newPlaced(p, r.frame)
			q.cellLeft = math.Round(pageMargin + width*before/total)
			q.cellRight = math.Round(pageMargin + width*(before+span(p))/total)
			r.panels = append(r.panels, q)
		}
		before += span(p)
	}
	return r
}

func (l *layout) draw(s surface) {
	y := l.height - pageMargin
	for _, line := range l.title {
		y -= titleHeight
		s.text(pt(pageMargin+1, y+4), line)
	}
	for _, r := range l.rows {
		for _, q := range r.panels {
			q.area = box(float64(q.area.Min.X), y-r.top-r.frame, float64(q.area.Size().X), r.frame)
			if q.sketch { // a sketch also fills the room that other panels need for their axes
				q.area.Min = q.area.Min.Sub(pt(0, r.bottom))
			}
			q.draw(s, y)
		}
		y -= r.top + r.frame + r.bottom + rowGap
	}
	for _, line := range l.note {
		y -= lineHeight
		line.color = mutedInk
		s.text(pt(pageMargin+1, y+2.5), line)
	}
}
