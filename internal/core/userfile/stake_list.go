package userfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	cmttypes "github.com/cometbft/cometbft/types"
	"sigs.k8s.io/yaml"
)

// scalar is a JSON string, number or boolean, as its text.
type scalar string

func (s *scalar) UnmarshalJSON(raw []byte) error {
	if string(raw) != "null" {
		*s = scalar(strings.Trim(string(raw), `"`))
	}
	return nil
}

// listed is a validator, with the fields that CometBFT, x/staking or an explorer give it.
type listed struct {
	Address          scalar
	OperatorAddress  scalar `json:"operator_address"`
	VotingPower      scalar `json:"voting_power"`
	VotingPowerCamel scalar `json:"votingPower"`
	Power            scalar
	Tokens           scalar
	Status           scalar
	Jailed           scalar
}

func (l *listed) UnmarshalJSON(raw []byte) error {
	if raw[0] != '{' {
		return l.Power.UnmarshalJSON(raw)
	}
	type fields listed
	return json.Unmarshal(raw, (*fields)(l))
}

func (l listed) power() scalar { return cmp.Or(l.VotingPower, l.VotingPowerCamel, l.Power) }

// page is one answer, one genesis or one list.
type page struct {
	Validators []listed
	Total      scalar
	Pagination struct {
		Total   scalar
		NextKey scalar `json:"next_key"`
	}
	// These wrap the page in CometBFT's answers, in explorers' and in a genesis.
	Result, Data, Genesis, Consensus *page
	AppState                         *appState `json:"app_state"`
	Error                            json.RawMessage
}

func (p *page) UnmarshalJSON(raw []byte) error {
	if raw[0] == '[' {
		return json.Unmarshal(raw, &p.Validators)
	}
	type fields page
	if err := json.Unmarshal(raw, (*fields)(p)); err != nil {
		return err
	}
	// jq writes a list as one validator after another.
	var alone listed
	if len(p.Validators) == 0 && json.Unmarshal(raw, &alone) == nil && cmp.Or(alone.power(), alone.Tokens) != "" {
		p.Validators = []listed{alone}
	}
	return nil
}

// unwrap returns the page that lists validators.
func (p *page) unwrap() *page {
	for _, inner := range []*page{p.Result, p.Data, p.Genesis, p.Consensus} {
		if inner != nil && len(p.Validators) == 0 && len(inner.unwrap().Validators) > 0 {
			return inner.unwrap()
		}
	}
	if len(p.Validators) == 0 && p.AppState != nil {
		return &page{Validators: p.AppState.validators()}
	}
	return p
}

// appState is the part of a genesis that names validators before CometBFT knows them.
type appState struct {
	Staking struct {
		Validators []listed
		Params     struct {
			MaxValidators int `json:"max_validators"`
		}
	}
	Genutil struct {
		GenTxs []struct {
			Body struct {
				Messages []struct{ Value struct{ Amount scalar } }
			}
		} `json:"gen_txs"`
	}
}

func (a *appState) validators() []listed {
	var created []listed
	for _, tx := range a.Genutil.GenTxs {
		for _, message := range tx.Body.Messages {
			if message.Value.Amount != "" {
				created = append(created, listed{Tokens: message.Value.Amount})
			}
		}
	}
	// Only the largest get into the active set. Amounts have no leading zeros, so the longer is the larger.
	if seats := a.Staking.Params.MaxValidators; seats > 0 && len(created) > seats {
		slices.SortStableFunc(created, func(x, y listed) int {
			return cmp.Or(cmp.Compare(len(y.Tokens), len(x.Tokens)), cmp.Compare(y.Tokens, x.Tokens))
		})
		created = created[:seats]
	}
	return append(a.Staking.Validators, created...)
}

func stakesFromJSON(content string) ([]int64, error) {
	var pages []*page
	for decoder := json.NewDecoder(strings.NewReader(content)); ; {
		var p page
		err := decoder.Decode(&p)
		if errors.Is(err, io.EOF) {
			return stakesFromPages(pages)
		} else if errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, errors.New("its JSON is cut short")
		} else if err != nil {
			return nil, fmt.Errorf("its JSON is no list of validators: %w", err)
		}
		pages = append(pages, &p)
	}
}

func stakesFromYAML(content string) ([]int64, error) {
	var documents strings.Builder
	for _, document := range yamlDocuments(content) {
		converted, err := yaml.YAMLToJSONStrict([]byte(document))
		if err != nil {
			return nil, fmt.Errorf("its YAML is broken: %w", err)
		}
		if string(converted) != "null" {
			documents.Write(converted)
		}
	}
	return stakesFromJSON(documents.String())
}

var topKey = regexp.MustCompile(`^(\w+):`)

// yamlDocuments cuts at each separator, and where a top key comes again, as it does in pages that were appended to one file.
func yamlDocuments(content string) []string {
	var documents []string
	var lines []string
	keys := map[string]bool{}
	for line := range strings.Lines(content) {
		key, separator := topKey.FindString(line), strings.HasPrefix(line, "---")
		if separator || key != "" && keys[key] {
			documents = append(documents, strings.Join(lines, ""))
			lines = nil
			clear(keys)
		}
		if !separator {
			keys[key] = true
			lines = append(lines, line)
		}
	}
	return append(documents, strings.Join(lines, ""))
}

func stakesFromPages(pages []*page) ([]int64, error) {
	var validators []listed
	var total int
	lastPageSeen := false
	seen := map[scalar]bool{}
	for i, wrapped := range pages {
		p := wrapped.unwrap()
		if len(p.Validators) == 0 && len(p.Error) > 0 {
			return nil, fmt.Errorf("page %d is a node's error: %.200s", i+1, p.Error)
		}
		if len(p.Validators) == 0 && i == 0 {
			return nil, errors.New(`it lists no "validators"; give the answer of "query staking validators", "query comet-validator-set" or /validators, or a genesis that has some`)
		}
		for _, validator := range p.Validators {
			name := cmp.Or(validator.OperatorAddress, validator.Address)
			if name == "" || !seen[name] {
				validators = append(validators, validator)
			}
			seen[name] = true
		}
		stated, _ := strconv.Atoi(string(cmp.Or(p.Total, p.Pagination.Total))) // it may be absent
		total = max(total, stated)
		lastPageSeen = lastPageSeen || p.Pagination.NextKey == ""
	}
	const advice = "put all pages end to end in the file"
	if total > len(validators) {
		return nil, fmt.Errorf("it is one page or some, with %d of %d validators; %s", len(validators), total, advice)
	}
	if !lastPageSeen && total == 0 {
		return nil, fmt.Errorf("its last page is missing, as it has a next_key; %s, or ask with a higher page limit", advice)
	}
	return powersOf(slices.DeleteFunc(validators, func(l listed) bool { return l.Jailed == "true" || inactive.MatchString(string(l.Status)) }))
}

func powersOf(validators []listed) ([]int64, error) {
	// An explorer's power may be a rounded percentage, so tokens come first.
	byTokens := !slices.ContainsFunc(validators, func(l listed) bool { return l.Tokens == "" })
	amounts := make([]*big.Int, len(validators))
	for i, validator := range validators {
		name, field := "voting_power", validator.power()
		if byTokens {
			name, field = "tokens", validator.Tokens
		}
		amount, ok := new(big.Int).SetString(string(field), 10)
		if field == "" {
			return nil, fmt.Errorf("validator %d has no voting_power, power or tokens", i+1)
		} else if !ok || amount.Sign() < 0 || !byTokens && !amount.IsInt64() {
			return nil, fmt.Errorf("the %s of validator %d is %.40q, and must be a whole number below 2^63", name, i+1, field)
		}
		amounts[i] = amount
	}
	if byTokens {
		reduce(amounts)
	}
	powers := make([]int64, len(amounts))
	for i, amount := range amounts {
		powers[i] = amount.Int64()
	}
	return powers, nil
}

// reduce turns tokens into power as x/staking does, by a million. A chain may use another divisor, so
// that is skipped if it would leave someone no power, and repeated while CometBFT could not hold the sum.
func reduce(tokens []*big.Int) {
	million := big.NewInt(1_000_000)
	again := !slices.ContainsFunc(tokens, func(amount *big.Int) bool { return amount.Cmp(million) < 0 })
	for {
		sum := new(big.Int)
		for _, amount := range tokens {
			if again {
				amount.Quo(amount, million)
			}
			sum.Add(sum, amount)
		}
		again = sum.Cmp(big.NewInt(cmttypes.MaxTotalVotingPower)) > 0
		if !again {
			return
		}
	}
}
