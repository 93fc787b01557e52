package sedna

import (
	"fmt"
	"reflect"
	"runtime"
	"strings"

	"github.com/cosmos/cosmos-sdk/baseapp"
)

// warnings name what the host seems to have forgotten. It must see the app's handlers before Sedna's replace them.
func (h *Host) warnings(app *baseapp.BaseApp) (warnings []string) {
	for _, handler := range []struct {
		field, name string
		passed      bool
	}{
		{"postHandler", "PostHandler", h.PostHandler != nil},
		{"prepareProposal", "PrepareProposal", h.PrepareProposal != nil},
		{"processProposal", "ProcessProposal", h.ProcessProposal != nil},
		{"extendVote", "ExtendVote", h.ExtendVote != nil},
		{"verifyVoteExt", "VerifyVoteExtension", h.VerifyVoteExtension != nil},
	} {
		if !handler.passed && hasOwnHandler(app, handler.field) {
			warnings = append(warnings, fmt.Sprintf("the app's own %[1]s no longer runs: pass it as sedna.Host.%[1]s", handler.name))
		}
	}
	if h.ExtendVote != nil && h.ProcessProposal != nil && h.ReceiveParts == nil {
		warnings = append(warnings, "the app has vote extensions and a ProcessProposal, but no sedna.Host.ReceiveParts: "+
			"if its proposal handlers still carry the extended commit, they will reject every block")
	}
	return warnings
}

// hasOwnHandler reports whether a field of BaseApp has a function from outside package baseapp. BaseApp has
// no getters for these, so the field is looked at, but never called or changed. In an SDK without it this is false.
func hasOwnHandler(app *baseapp.BaseApp, field string) bool {
	handler := reflect.ValueOf(app).Elem().FieldByName(field)
	if handler.Kind() != reflect.Func || handler.IsNil() {
		return false
	}
	return !strings.HasPrefix(runtime.FuncForPC(handler.Pointer()).Name(), reflect.TypeFor[baseapp.BaseApp]().PkgPath()+".")
}
