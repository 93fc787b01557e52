package plan

import (
	"cmp"
	cryptorand "crypto/rand"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/cosmos-sedna/sedna/x/sedna/coding"
)

// maxTotalPower is CometBFT's limit.
const maxTotalPower = math.MaxInt64 / 8

// model is a checked request, with its shares turned into voting power.
type model struct {
	Request
	share          float64
	total, largest int64
	// hostile is c of the power. stopping adds the third that a proposer may leave out.
	hostile, stopping int64
}

func newModel(r Request) (*model, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	if r.Size < 1 || r.Size > maxPaperSize/1024 || r.BundleOverhead < 0 {
		return nil, fmt.Errorf("%w: size must be between 1 and %d bytes, not %d", ErrRequest, maxPaperSize/1024, r.Size)
	}
	m := &model{Request: r}
	m.Validators = slices.Clone(r.Validators)
	for i, v := range r.Validators {
		if v.Power < 0 || v.Power > maxTotalPower-m.total || v.Lanes < 0 || v.Lanes > maxPaperLanes {
			return nil, fmt.Errorf("%w: the power or lane count of validator %d is out of range", ErrRequest, i+1)
		}
		m.total += v.Power
		m.largest = max(m.largest, v.Power)
	}
	if m.total == 0 {
		return nil, fmt.Errorf("%w: no validator has voting power", ErrRequest)
	}
	share := big.NewRat(1, 8)
	switch {
	case r.HostileShare != AutoHostileShare:
		// The slack makes 0.16666666666666666 cover a sixth.
		share.Add(decimal(r.HostileShare), big.NewRat(1, 1e15))
	case m.largest*8 > m.total && m.largest*3 < m.total:
		share.SetFrac64(m.largest, m.total)
	}
	if m.share = r.HostileShare; m.share == AutoHostileShare {
		m.share, _ = share.Float64()
	}
	m.hostile = m.powerOf(share)
	m.stopping = m.powerOf(share.Add(share, big.NewRat(1, 3)))
	if m.Rand == nil {
		m.Rand = rand.New(systemSource{})
	}
	return m, nil
}

func (m *model) powerOf(share *big.Rat) int64 {
	power := new(big.Int).Mul(share.Num(), big.NewInt(m.total))
	return power.Quo(power, share.Denom()).Int64()
}

// most solves the knapsack exactly: the greatest sum of holdings over any set of
// validators whose power is at most limit.
func (m *model) most(holdings []int, limit int64) int {
	// cheapest[x] is the least power that holds exactly x, or over if that is more than limit.
	over := limit + 1
	cheapest := make([]int64, sum(holdings)+1)
	for x := 1; x < len(cheapest); x++ {
		cheapest[x] = over
	}
	best := 0
	for v, held := range holdings {
		power := m.Validators[v].Power
		if held == 0 || power > limit {
			continue
		}
		for x := best; x >= 0; x-- {
			cheapest[x+held] = min(cheapest[x+held], cheapest[x]+power)
		}
		best += held
		for cheapest[best] > limit {
			best--
		}
	}
	return best
}

// fits is how many units of so many bytes a validator has room for in one bundle.
func (m *model) fits(v Validator, bytes int) int {
	if v.Lanes == 0 || bytes > coding.MaxSymbolSize {
		return 0
	}
	return max(0, v.Room-m.BundleOverhead) / bytes
}

// usableLanes is how many lanes of each validator may be drawn, so that no draw overruns its room.
func (m *model) usableLanes(validators []Validator, laneBytes int) []int {
	usable := make([]int, len(validators))
	for i, v := range validators {
		usable[i] = min(v.Lanes, m.fits(v, laneBytes))
		if m.Variant == Naive && usable[i] > 0 {
			usable[i] = v.Lanes // one copy serves them all
		}
	}
	return usable
}

// symbolCap is the most symbols that a validator can take outside a draw.
func (m *model) symbolCap(v Validator, symbolSize int) int {
	most := m.fits(v, symbolSize)
	switch m.Variant {
	case Naive:
		return min(most, 1)
	case MDS:
		return min(most, v.Lanes)
	default:
		return most
	}
}

func (m *model) symbolsOf(drawn []int, perLane int) []int {
	symbols := make([]int, len(drawn))
	for v, lanes := range drawn {
		if symbols[v] = lanes * perLane; m.Variant == Naive {
			symbols[v] = min(lanes, 1)
		}
	}
	return symbols
}

// cost is the mean number of bytes that a plan pays for. No plan costs infinity.
func (m *model) cost(p *Plan) float64 {
	if p == nil {
		return math.Inf(1)
	}
	return p.MeanBundles*float64(m.BundleOverhead) + p.MeanSymbols*float64(p.Shape.SymbolSize)
}

// owners lists the validators that can take a bundle, greatest power first.
func (m *model) owners() []int {
	var owners []int
	for i, v := range m.Validators {
		if v.Power > 0 && m.fits(v, coding.MinSymbolSize) > 0 {
			owners = append(owners, i)
		}
	}
	slices.SortStableFunc(owners, func(a, b int) int { return cmp.Compare(m.Validators[b].Power, m.Validators[a].Power) })
	return owners
}

// shuffle returns the owner of every usable lane, in random order.
func (m *model) shuffle(usable []int) []int {
	var owners []int
	for v, lanes := range usable {
		owners = append(owners, slices.Repeat([]int{v}, lanes)...)
	}
	m.Rand.Shuffle(len(owners), func(a, b int) { owners[a], owners[b] = owners[b], owners[a] })
	return owners
}

func tally(owners []int, validators int) []int {
	counts := make([]int, validators)
	for _, v := range owners {
		counts[v]++
	}
	return counts
}

func sum(counts []int) (total int) {
	for _, count := range counts {
		total += count
	}
	return total
}

type systemSource struct{}

func (systemSource) Uint64() uint64 {
	var b [8]byte
	_, _ = cryptorand.Read(b[:]) // it never fails
	return binary.LittleEndian.Uint64(b[:])
}
