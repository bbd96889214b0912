"""The page of `edge-emg web`: its server, and the state that the page shows. See docs/web.md.

server      HTTP and the socket, behind the checks in `access`
actions     what a page may ask for
station     all of the state: the folder, the source and the job
live_state  what belongs to an open link: its view of the signal, the model in use, and the cues
worker      training and calibration, in a process of their own
static/     the page itself
"""
