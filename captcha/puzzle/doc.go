// Package puzzle has the tests that a captcha.Challenger sets.
//
// Start with [Default], a picture and a voice, so that neither a blind nor a deaf caller is shut
// out. The built-in puzzles need no files and no outside program:
//
//	Generator    Kind          Task                        A blind guess is right
//	OCR          ocr           read six digits             1 in 1,000,000
//	Speech       speech_recog  hear six digits             1 in 1,000,000
//	PictureSum   picture_q     add two numbers, as drawn   1 in 80
//	WrittenSum   qa            add two numbers, in words   1 in 80
//	Tones        audio_recog   count beeps                 1 in 7
//
// Where one test is enough, a challenge is as weak as its weakest, so offer the last three only
// with captcha.Config.MinTests above 1. [LoadQuestions] reads written questions of your own, and
// [LoadBank] puzzles of any kind, in any language.
//
// Modern models solve all of these. A puzzle raises the price of calling in bulk, and is no proof
// of a human.
//
// Each puzzle has the same bytes whenever one process renders it. OCR and Speech come from
// github.com/dchest/captcha, which draws its distortion from a key of each process, so another node
// shows the same digits in another way. The rest are the same on every node that runs one build.
package puzzle
