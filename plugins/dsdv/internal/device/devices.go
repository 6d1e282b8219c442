//go:build linux

package device

import (
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

func (p *Protocol) wantedTAP() sdk.Device {
	return sdk.Device{Kind: sdk.TAP, Name: p.node.Config().Interface, MTU: p.node.Bridge.Config.MTU}
}

func (p *Protocol) socketFor(index uint32) sdk.Device {
	return sdk.Device{Kind: sdk.PacketSocket, Interface: index, EtherType: p.node.Config().EtherType}
}

func (p *Protocol) wants(device sdk.Device) bool {
	if p.node.Bridge == nil {
		return false
	}
	_, up := p.node.Links()[device.Interface]
	return device == p.wantedTAP() || up && device == p.socketFor(device.Interface)
}

func (p *Protocol) has(device sdk.Device) bool {
	return p.tap != nil && p.tap.device == device ||
		slices.ContainsFunc(p.links, func(l *link) bool { return l.device == device })
}

func (p *Protocol) askForMissing(out *sdk.Effects) {
	devices := []sdk.Device{p.wantedTAP()}
	for _, index := range slices.Sorted(maps.Keys(p.node.Links())) {
		devices = append(devices, p.socketFor(index))
	}
	for _, device := range devices {
		if !p.has(device) && !p.asked[device] && !p.awaitsTAP(device) {
			p.asked[device] = true
			out.Add(sdk.OpenDevice{Device: device})
		}
	}
}

// awaitsTAP reports whether the same TAP is on its way with another MTU. It can
// be open only once.
func (p *Protocol) awaitsTAP(device sdk.Device) bool {
	for other := range p.asked {
		if device.Kind == sdk.TAP && other.Name == device.Name {
			return true
		}
	}
	return false
}

func (p *Protocol) opened(now time.Duration, event sdk.DeviceOpened, out *sdk.Effects) {
	device := event.Device
	device.File = nil
	if event.Error == "" {
		if err := p.adopt(now, device, event, out); err != nil {
			event.Error = err.Error()
		}
	}
	if event.Error == "" {
		if delete(p.asked, device); len(p.asked) == 0 {
			p.lastError = ""
		}
		return
	}
	if event.Error != p.lastError {
		p.lastError = event.Error
		out.Logf(slog.LevelError, "Ethernet data plane: %s", event.Error)
	}
	out.Add(sdk.SetTimer{ID: retryTimer, At: now + retryInterval})
}

// adopt takes over an open device, or closes it.
func (p *Protocol) adopt(now time.Duration, device sdk.Device, event sdk.DeviceOpened, out *sdk.Effects) (err error) {
	if !p.wants(device) || p.has(device) {
		return event.File.Close()
	}
	if p.pump == nil {
		if p.pump, err = startPump(p); err != nil {
			event.File.Close()
			return err
		}
	}
	defer p.pump.interrupt()
	if device.Kind == sdk.PacketSocket {
		p.links = append(p.links, newLink(device, event.File))
		return nil
	}
	p.tap = newTAP(device, event.File)
	if p.tap.persist() {
		p.save(device.Name, out)
	}
	p.node.Bridge.Open(now)
	return nil
}

func (p *Protocol) closeUnwanted(out *sdk.Effects) {
	p.links = slices.DeleteFunc(p.links, func(l *link) bool {
		if p.wants(l.device) {
			return false
		}
		p.pump.release(l.file)
		return true
	})
	if p.tap != nil && (p.tap.failed || !p.wants(p.tap.device)) {
		p.closeTAP(p.tap.device.Name == p.node.Config().Interface, out)
		p.node.Bridge.Close()
	}
}

// closeTAP closes the TAP. Unless it is to be kept, one that we made goes away.
func (p *Protocol) closeTAP(keep bool, out *sdk.Effects) {
	if !keep && p.saved.TAP == p.tap.device.Name {
		p.tap.unpersist()
		p.save("", out)
	}
	p.pump.release(p.tap.file)
	p.tap = nil
}

func (p *Protocol) closeAll(keepTAP bool, out *sdk.Effects) {
	p.lastError = ""
	if p.pump == nil {
		return
	}
	if p.tap != nil {
		p.closeTAP(keepTAP, out)
	}
	for _, l := range p.links {
		p.pump.release(l.file)
	}
	p.pump.stop()
	p.pump, p.links = nil, nil
}
