package survey

import (
	"errors"
	"slices"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// ErrNoBlind is the answer of an ingress that takes no blind transactions.
var ErrNoBlind = errors.New("it takes no blind transactions")

// Blind returns the survey for a blind transaction. Its heights and ages are those of the doors, which close
// before the vote, and room counts only where the reservation's gas fits too.
func (s Survey) Blind(reservation parcel.Reservation) Survey {
	s.gasBytes = reservation.GasBytes
	s.Answers = slices.Clone(s.Answers)
	for v := range s.Answers {
		answer := &s.Answers[v]
		if answer.Info != nil {
			answer.Info, answer.Err = atTheDoors(*answer.Info, reservation.Gas)
		}
	}
	return s
}

func atTheDoors(info types.InfoResponse, gas uint64) (*types.InfoResponse, error) {
	doors := info.Blind
	if doors == nil {
		return nil, ErrNoBlind
	}
	if len(doors.Heights) == 0 {
		return nil, types.ErrDoors.Wrap("it has no open height")
	}
	info.NextHeight, info.VoteAgeMillis = doors.NextHeight, doors.DoorAgeMillis
	info.BytePrice = doors.Heights[0].BytePrice
	info.Heights = slices.Clone(doors.Heights)
	for i := range info.Heights {
		open := &info.Heights[i]
		for _, room := range []*types.Room{&open.Room, &open.RoomWithoutDeposit} {
			if room.Gas < gas {
				*room = types.Room{}
			}
		}
	}
	if err := checkHeights(&info); err != nil {
		return nil, err
	}
	return &info, nil
}
