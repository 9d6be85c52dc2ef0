#!/usr/bin/env bash
# Prints the table of built_in_sounds.h as C. Speech is flite's; tones and music are made by sox.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
raw=(-t raw -r 16000 -c 1 -e signed -b 16)
rows=()

# keep NAME: takes samples from standard input.
keep() {
	printf 'static const int16_t %s[] = {\n' "${1//-/_}"
	od --address-radix=n --output-duplicates --format=d2 | sed -E 's/ +(-?[0-9]+)/\1,/g'
	printf '};\n'
}

# sound NAME COMMAND...
sound() {
	"${@:2}" | keep "$1"
	rows+=("{ \"$1\", ${1//-/_}, sizeof(${1//-/_}) / sizeof(int16_t) },")
}

say() {
	flite -voice slt -t "$1" -o "$work/speech.wav"
	sox -V1 -R "$work/speech.wav" "${raw[@]}" - gain -n -10
}

beeps() {
	for hz in "$@"; do
		sox -V1 -R -n "${raw[@]}" - synth 0.12 sine "$hz" fade h 0.01 0.12 0.03 gain -18
	done
}

# Each word is a chord, which is plucked up and down for two seconds.
music() {
	local chord notes
	for chord in "$@"; do
		IFS=, read -ra notes <<<"$chord"
		sox -V1 -R -r 48000 -c 8 -n "${raw[@]}" - \
			synth 2 pluck "${notes[0]}" pluck "${notes[1]}" pluck "${notes[2]}" \
			pluck "${notes[3]}" pluck "${notes[2]}" pluck "${notes[1]}" pluck "${notes[2]}" \
			pluck "${notes[3]}" delay 0 0.25 0.5 0.75 1 1.25 1.5 1.75 remix - \
			trim 0 2 lowpass 2500 fade h 0.005 2 0.12 gain -n -16
	done
}

printf '#include "media/sound/built_in_sounds.h"\n'
sound code-enter say 'Please enter the conference code, followed by the hash key.'
sound code-wrong say 'That code is not correct. Please try again.'
sound pin-enter say 'Please enter the conference pin, followed by the hash key.'
sound pin-wrong say 'That pin is not correct. Please try again.'
sound pin-failed say 'Sorry, you cannot join this conference. Goodbye.'
sound welcome say 'You are now in the conference.'
sound moderator say 'You are now a moderator.'
sound alone say 'You are the only person in this conference.'
sound waiting say 'The conference will begin when the moderator joins.'
sound muted say 'You are muted.'
sound unmuted say 'You are no longer muted.'
sound all-muted say 'All participants are muted.'
sound all-unmuted say 'The participants are no longer muted.'
sound count say 'The number of people in this conference is'
for digit in {0..9}; do
	sound "digit-$digit" say "$digit"
done
sound locked say 'The conference is locked.'
sound unlocked say 'The conference is unlocked.'
sound refused say 'Sorry, that is not possible.'
sound recording say 'This conference is being recorded.'
sound forward-on say 'Call forwarding is on.'
sound forward-off say 'Call forwarding is off.'
sound withhold-on say 'Your number is withheld.'
sound withhold-off say 'Your number is shown.'
sound entry beeps 660 880
sound leave beeps 880 660
sound music music C3,G3,C4,E4 A2,E3,A3,C4 F2,C3,A3,C4 G2,D3,G3,B3 \
	C3,G3,C4,E4 E3,G3,B3,E4 F3,A3,C4,F4 G2,D3,B3,D4
printf 'const struct built_in_sound built_in_sounds[] = {\n'
printf '%s\n' "${rows[@]}" '{ NULL } };'
