package plan

// indices hands out symbol indices: first those that a lost validator was to carry, then fresh ones.
type indices struct {
	// copies is set for the naive variant, whose every bundle is symbol 0.
	copies bool
	spare  []Run
	next   uint32
}

func (x *indices) spareCount() (count int) {
	for _, run := range x.spare {
		count += run.Count
	}
	return count
}

func (x *indices) assign(symbols []int) []Run {
	var runs []Run
	for v, count := range symbols {
		for count > 0 {
			run := Run{Validator: v, First: x.next, Count: count}
			switch {
			case x.copies:
			case len(x.spare) > 0:
				spare := &x.spare[0]
				run.First, run.Count = spare.First, min(count, spare.Count)
				spare.First += uint32(run.Count)
				if spare.Count -= run.Count; spare.Count == 0 {
					x.spare = x.spare[1:]
				}
			default:
				x.next += uint32(count)
			}
			runs = append(runs, run)
			count -= run.Count
		}
	}
	return runs
}
