// Package userfile reads transaction and stake files as people have them: from any editor,
// spreadsheet or shell. A file that could mean two things gets an error, never a guess.
package userfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// MaxBytes is the largest file that is read: the largest payload in hex, in UTF-16, with room to spare.
const MaxBytes = 32 << 20

// Read returns a file's bytes, or those of stdin for the path "-".
func Read(path string, stdin io.Reader) ([]byte, error) {
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		stdin = file
	}
	data, err := io.ReadAll(io.LimitReader(stdin, MaxBytes+1))
	if err == nil && len(data) > MaxBytes {
		err = fmt.Errorf("%s is larger than %d MiB", path, MaxBytes>>20)
	}
	return data, err
}

var spaces = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "\ufeff", "", "\u200b", "", "\x1a", "")

// text decodes UTF-8 or UTF-16, with or without a BOM. For an 8-bit encoding, valid is false.
func text(data []byte) (decoded string, valid bool, err error) {
	if len(data) >= 2 {
		order, wide := unicode.LittleEndian, true
		switch {
		case data[0] == 0xfe && data[1] == 0xff || data[0] == 0 && data[1] != 0:
			order = unicode.BigEndian
		case data[0] == 0xff && data[1] == 0xfe || data[0] != 0 && data[1] == 0:
		default:
			wide = false
		}
		if wide {
			data, err = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data)
			if err != nil {
				return "", false, err
			}
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return "", false, errors.New("it is not text in UTF-8 or UTF-16")
	}
	decoded = string(data)
	if strings.TrimSpace(spaces.Replace(decoded)) == "" {
		return "", false, errors.New("it is empty")
	}
	return strings.TrimPrefix(decoded, "\ufeff"), utf8.Valid(data), nil
}
