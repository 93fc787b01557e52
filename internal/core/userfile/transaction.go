package userfile

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/cosmos/cosmos-sdk/client"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/payload"
)

// Transaction reads JSON, base64, hex or raw protobuf, and returns the transaction with its encoding.
// The last three keep their exact bytes, so signatures over them hold.
func Transaction(data []byte, config client.TxConfig) (tx sdk.Tx, raw []byte, err error) {
	defer payload.Recover(&err) // the SDK's JSON decoder trusts that no field is null
	decode := func(raw []byte) (sdk.Tx, []byte, error) {
		if payload.TooDeep(raw) {
			return nil, nil, errors.New("its messages nest too deep")
		}
		tx, err := config.TxDecoder()(raw)
		if err == nil && len(tx.GetMsgs()) == 0 {
			err = errors.New("it has no message")
		}
		return tx, raw, err
	}
	// An encoded transaction starts with its body's tag: a line feed in protobuf, "0a" in hex, "C" in base64.
	tx, raw, rawErr := decode(data)
	if rawErr == nil {
		return tx, raw, nil
	}
	content, valid, err := text(data)
	if (err != nil || !valid) && len(data) > 2 && data[0] == '\n' && data[1] != 0 && strings.TrimSpace(string(data)) != "" {
		return nil, nil, fmt.Errorf("it is not a transaction of this chain in protobuf: %w", rawErr)
	} else if err != nil {
		return nil, nil, err
	} else if !valid {
		return nil, nil, errors.New("it is neither protobuf nor text in UTF-8 or UTF-16")
	}
	content = strings.TrimSpace(content)
	if strings.HasPrefix(content, "{") || strings.HasPrefix(content, "[") {
		raw, err = fromJSON(content, config)
	} else {
		raw, err = fromDigits(content)
	}
	if err != nil {
		return nil, nil, err
	}
	tx, raw, err = decode(raw)
	if err != nil {
		return nil, nil, fmt.Errorf("it is not a transaction of this chain: %w", err)
	}
	return tx, raw, nil
}

func fromJSON(content string, config client.TxConfig) ([]byte, error) {
	var shape struct {
		Body     *struct{}               `json:"body"`
		AuthInfo struct{ Fee *struct{} } `json:"auth_info"`
		TxBytes  string                  `json:"tx_bytes"`
	}
	decoder := json.NewDecoder(strings.NewReader(content))
	switch err := decoder.Decode(&shape); {
	case content[0] == '[':
		return nil, errors.New("it is a JSON list, and must be one transaction")
	case err != nil:
		return nil, fmt.Errorf("its JSON is broken or cut short: %w", err)
	case decoder.InputOffset() < int64(len(content)):
		return nil, errors.New("more follows the first transaction; send one a file")
	case shape.TxBytes != "":
		return fromDigits(shape.TxBytes)
	case shape.Body == nil || shape.AuthInfo.Fee == nil:
		return nil, errors.New(`its JSON has no "body" or no "fee"; it must be as --generate-only or tx sign writes it, without --signature-only`)
	}
	tx, err := config.TxJSONDecoder()([]byte(content))
	if err != nil {
		return nil, fmt.Errorf("it is not a transaction of this chain: %w", err)
	}
	return config.TxEncoder()(tx)
}

func fromDigits(content string) ([]byte, error) {
	digits := strings.Trim(strings.Join(strings.Fields(spaces.Replace(content)), ""), `"`)
	if lower := strings.TrimPrefix(strings.ToLower(digits), "0x"); strings.HasPrefix(lower, "0a") {
		raw, err := hex.DecodeString(lower)
		if err != nil {
			return nil, fmt.Errorf("its hex is broken or cut short: %w", err)
		}
		return raw, nil
	}
	if !strings.HasPrefix(digits, "C") {
		return nil, fmt.Errorf("it starts with %.20q, which is no transaction in JSON, base64, hex or protobuf", content)
	}
	raw, err := base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/").Replace(strings.TrimRight(digits, "=")))
	if err != nil {
		return nil, fmt.Errorf("its base64 is broken, or holds more than one transaction: %w", err)
	}
	return raw, nil
}
