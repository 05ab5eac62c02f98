package cli

import (
	"cmp"
	"fmt"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/book"
	"github.com/mcdsl/mcdsl/internal/input/document"
)

// This file has what pricing a book and checking one have in common.

// openBook reads the header of a file of trades, and prints its warnings.
func (a *app) openBook(path string, base *mcdsl.Spec, flags *specFlags) (*book.Book, error) {
	file, err := document.Disk().Open(path, document.MaxDataBytes)
	if err != nil {
		return nil, err
	}
	b, err := book.Open(file, base, flags.load)
	if err != nil {
		return nil, err
	}
	a.warn(b.Warnings)
	return b, nil
}

// tradeLabel names a trade in a message.
func tradeLabel(path string, trade book.Trade) string {
	return fmt.Sprintf("%s:%d: trade %s", path, trade.Line, cmp.Or(trade.ID, "without an id"))
}
