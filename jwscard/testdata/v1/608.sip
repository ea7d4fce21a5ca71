SIP/2.0 608 Rejected
Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bKO2RUNUX5657U
From: <sip:+12025550100@example.net>;tag=N5QEXGQ2
To: <sip:+12025550101@example.com>;tag=7au7cli70m0ln
Call-ID: fixture@example.com
CSeq: 1 INVITE
Call-Info: <https://example.net/cards/AQFlyq9gGAoVgjRWqqAhW1UWvwxljFCC9RU9kL-9OnSp5sGCV-o5h2XgLnsHwnng>;purpose=jwscard
Reason: SIP;cause=608
Content-Length: 0

