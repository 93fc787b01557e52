package ledger

import "github.com/cosmos-sedna/sedna/x/sedna/coding"

// Holdings get only indices below coding.ExactSymbols: any k of those decode, and the chain always tries them.

// NextIndex is the first index that has not been handed out.
func (l *Ledger) NextIndex() uint32 { return l.next }

// TakeFresh hands out so many new indices, and returns the first.
func (l *Ledger) TakeFresh(count int) uint32 {
	l.next += uint32(count)
	return l.next - uint32(count)
}

func (l *Ledger) freshIndices() int {
	if l.Fixed {
		return 0
	}
	return max(coding.ExactSymbols-int(l.next), 0)
}

// spare is how many of a holding's indices can be given out again.
func (h *Holding) spare() int {
	if h.counts() || h.Landed || h.Spans == nil {
		return 0
	}
	return h.Symbols() - h.reassigned
}

func (l *Ledger) availableIndices() int {
	if l.Copies {
		return len(l.Powers)
	}
	available := l.freshIndices()
	for _, h := range l.Holdings {
		available += h.spare()
	}
	return available
}

// assignIndices prefers fresh ones, since a holding that was given up may yet land.
func (l *Ledger) assignIndices(added []*Holding) {
	for _, h := range added {
		if l.Copies {
			h.Spans = []Span{{Count: 1}}
			continue
		}
		for needed := h.Symbols(); needed > 0; {
			span := l.take(needed)
			h.Spans = append(h.Spans, span)
			needed -= span.Count
		}
	}
}

// take returns from one up to so many indices. Extend has checked that there are some.
func (l *Ledger) take(limit int) Span {
	if count := min(limit, l.freshIndices()); count > 0 {
		return Span{l.TakeFresh(count), count}
	}
	for _, h := range l.Holdings {
		if h.spare() == 0 {
			continue
		}
		skip := h.reassigned
		for _, span := range h.Spans {
			if skip < span.Count {
				count := min(limit, span.Count-skip)
				h.reassigned += count
				return Span{span.First + uint32(skip), count}
			}
			skip -= span.Count
		}
	}
	panic("ledger: more symbols than indices")
}
