// Package sipgocall gives a sipgo server the little media that the 608 announcement and the voice
// test need. It implements [sipmsg.Call]: reliable 183 (RFC 3262), G.711 audio, real-time text
// (RFC 4103) and digits as H.264 video, over RTP or SRTP; keys as tones, events (RFC 4733), INFO
// and KPML (RFC 4730); and REFER. A [Bridge] joins a caller to the callee where REFER will not do.
//
// Make an [Agent] on the server's user agent. Give [Agent.RunFlow] to sipgomsg, which calls it
// when a verdict has a Flow, and put [Agent.Intercept] in front of every handler, so that the
// agent sees the PRACK, ACK, BYE, INFO and NOTIFY of its own calls. The Example shows all three.
//
// Media goes to the address in the caller's SDP only if that is where the INVITE came from, or
// [Config.Trust] vouches for the caller. Otherwise it goes to the INVITE's source. List your
// trunks there if they keep media and signalling on different hosts.
//
// SRTP takes its keys from the SDP (RFC 4568). There is no ICE or DTLS.
package sipgocall
