package plan

import (
	"cmp"
	cryptorand "crypto/rand"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
)

// maxTotalPower is CometBFT's limit.
const maxTotalPower = math.MaxInt64 / 8

// model is a checked request, with its shares turned into voting power.
type model struct {
	Request
	share          float64
	powers         odds.Powers
	total, largest int64
	// hostile is c of the power. censoring adds the late votes, and stopping the third that a proposer may leave out.
	hostile, censoring, stopping int64
	// An exact plan keeps k symbols from every set with reading power, and has k left without any set with losing power.
	reading, losing int64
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
		m.powers = append(m.powers, v.Power)
		m.total += v.Power
		m.largest = max(m.largest, v.Power)
	}
	if m.total == 0 {
		return nil, fmt.Errorf("%w: no validator has voting power", ErrRequest)
	}
	share := m.powers.Share(r.HostileShare)
	m.share, m.hostile, m.stopping = share.Fraction, share.Hostile, share.Stopping
	m.censoring = m.hostile + min(max(r.LatePower, 0), m.stopping-m.hostile)
	m.reading, m.losing = m.hostile, m.stopping
	if r.Blind {
		if err := m.assumeBlind(); err != nil {
			return nil, err
		}
	}
	if m.Rand == nil {
		m.Rand = rand.New(systemSource{})
	}
	return m, nil
}

func (m *model) coalitionHolds(holdings []int, limit int64) int {
	return m.powers.CoalitionHolds(holdings, limit)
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
	fitting := m.fits(v, symbolSize)
	switch m.Variant {
	case Naive:
		return min(fitting, 1)
	case MDS:
		return min(fitting, v.Lanes)
	default:
		return fitting
	}
}

func (m *model) symbolsOf(drawn []int, perLane int) []int {
	symbols := make([]int, len(drawn))
	for v, lanes := range drawn {
		symbols[v] = lanes * perLane
		if m.Variant == Naive {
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

func sum(counts []int) int { return odds.Sum(counts) }

type systemSource struct{}

func (systemSource) Uint64() uint64 {
	var b [8]byte
	_, _ = cryptorand.Read(b[:]) // it never fails
	return binary.LittleEndian.Uint64(b[:])
}
