package launch

import (
	"context"
	"errors"
	"io"

	"github.com/weftnos/weft/internal/plugin/codec"
	"github.com/weftnos/weft/plugins/sdk/contract"
	"github.com/weftnos/weft/plugins/sdk/recording"
)

// Replay gives a recording's events to a fresh process, one at a time, and
// returns them with the effects that they now have. After an error the result's
// Answered is the number of the event that failed.
func (p *Process) Replay(ctx context.Context, recorded *recording.Recording) (*recording.Recording, error) {
	replayed := recorded.Unanswered()
	replayed.PluginVersion = p.Description.GetInfo().GetVersion()
	stream, err := p.Run(ctx)
	if err != nil {
		return replayed, p.Explain(err)
	}
	for _, step := range replayed.Steps {
		// Receiving gives the reason for a failure to send.
		_ = stream.Send(&contract.Input{Events: []*contract.Event{codec.EncodeEvent(step.Now, step.Event)}})
		if err := awaitAnswer(stream, replayed); err != nil {
			return replayed, p.Explain(err)
		}
	}
	return replayed, stream.CloseSend()
}

func awaitAnswer(stream contract.Plugin_RunClient, replayed *recording.Recording) error {
	for {
		output, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return errors.New("the plugin has stopped")
		} else if err != nil {
			return err
		}
		for _, result := range output.GetResults() {
			if err := recording.AddResult(replayed.Steps, result); err != nil {
				return err
			}
		}
		if output.GetHandled() > uint64(replayed.Answered) {
			replayed.Answered++
			return nil
		}
	}
}
